"""The text of a mesh file, whichever program or system saved it."""

import codecs

from pyrid_like.errors import MeshError


def decode(content: bytes, file: str) -> str:
    """Text in the encoding that a byte-order mark or zero bytes show, or else in UTF-8 or Western European."""
    head = content[:200]
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif head.count(0) > len(head) / 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252", "latin-1"]
    for encoding in encodings:
        try:
            return content.decode(encoding).replace("\ufeff", "").rstrip("\x00\x1a")
        except UnicodeDecodeError:
            continue
    raise MeshError(f"{file} is not text, or is damaged: it starts like {encodings[0].upper()} but does not go on so.")
