"""Reading and forging PDF certificates, with no code of ours."""

import re
from contextlib import closing

from pypdf import PdfReader, PdfWriter
from pypdf.generic import ByteStringObject, TextStringObject
from pypdfium2 import PdfDocument


def pages(pdf):
    """Return the text of each page of a file or of bytes, as the reader in Chromium finds it."""
    with closing(PdfDocument(pdf)) as document:
        texts = [page.get_textpage().get_text_range() for page in document]
    return [" ".join(text.replace("\u200b", "").split()) for text in texts]


def attachments(path):
    return {name: content for name, (content,) in PdfReader(path).attachments.items()}


def with_attachment(path, name, change):
    """Write forged.pdf, in which `change` has rewritten the text of one attachment."""
    with closing(PdfDocument(path)) as document:
        carried = map(document.get_attachment, range(document.count_attachments()))
        (attached,) = (one for one in carried if one.get_name() == name)
        content = bytes(attached.get_data())
        changed = change(content.decode()).encode()
        assert changed != content
        attached.set_data(changed)
        document.save(forged := path.with_name("forged.pdf"))
    return forged


def with_misprint(path, number, old, new):
    """Write forged.pdf, in which one page prints `new` wherever a cell or a line had `old`."""
    writer = PdfWriter(clone_from=path)
    page = writer.pages[number - 1]
    content, codes = page.get_contents(), {}
    for operands, operator in content.operations:
        if operator == b"Tf":
            table = page["/Resources"]["/Font"][operands[0]]["/ToUnicode"].get_data().decode()
            pairs = re.findall(r"(?m)^<(\w{4})> <(\w{4})>$", table)
            codes = {chr(int(letter, 16)): bytes.fromhex(code) for code, letter in pairs}
        elif operator in (b"TJ", b"Tj") and {*old, *new} <= codes.keys():
            before, after = (b"".join(map(codes.get, text)) for text in (old, new))
            pieces = operands[0] if operator == b"TJ" else operands
            for index, piece in enumerate(pieces):
                if isinstance(piece, TextStringObject | ByteStringObject):
                    pieces[index] = ByteStringObject(piece.original_bytes.replace(before, after))
    content.operations = content.operations
    page.replace_contents(content)
    writer.write(forged := path.with_name("forged.pdf"))
    return forged
