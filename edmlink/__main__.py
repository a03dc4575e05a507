from edmlink.cli import main

main()
