"""Writing a file whole or not at all."""

import secrets
from pathlib import Path

from edmlink.messages import UserError


def require_free(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise UserError(f"{path}: this is a folder. Name a file in it.")
    if path.exists() and not overwrite:
        raise UserError(f"{path} exists already. Give another name, or --overwrite.")


def write_whole(path: Path, content: bytes, overwrite: bool) -> None:
    draft = path.with_name(f".edmlink-{secrets.token_hex(4)}.tmp")
    try:
        try:
            draft.write_bytes(content)
            require_free(path, overwrite)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise UserError(
            f"{path}: cannot be written ({error.strerror}). Check the folder and the disk, and "
            "close any program that has the file open."
        ) from None
