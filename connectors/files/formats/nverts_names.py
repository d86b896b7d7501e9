"""Finds the three files of a data set, NAME-nverts, NAME-simplices and NAME-times, from any one name."""

import os
import re

PART = re.compile(r"(.*)-(nverts|simplices|times)(?:\.txt)?(?:\.gz)?", re.DOTALL)
_ENDINGS = (".txt", ".txt.gz", "", ".gz")


def resolve(path: str) -> str:
    """The file of sizes, given NAME, its folder or any of the three files. Other paths stay as they are."""
    if part := PART.fullmatch(path):
        return path if part[2] == "nverts" or not os.path.exists(path) else find_part(part[1], "nverts") or path
    if os.path.isdir(path):
        return find_part(os.path.join(path, os.path.basename(os.path.abspath(path))), "nverts") or path
    return path if path == "-" or os.path.exists(path) else find_part(path, "nverts") or path


def is_part(path: str) -> bool:
    """Only `-times` is a name that an unrelated file may well have."""
    part = PART.fullmatch(path)
    return part is not None and (part[2] != "times" or bool(find_part(part[1], "simplices")))


def is_label_list(path: str) -> bool:
    return bool(re.search(r"-(node|simplex)-labels\.txt(\.gz)?$", path))


def find_part(name: str, part: str) -> str | None:
    return next(filter(os.path.exists, (f"{name}-{part}{ending}" for ending in _ENDINGS)), None)
