"""The `sitecustomize` of the Python under Wine: two functions of Wine 8 that must not be called."""

import _winapi
import os

ERROR_PRIVILEGE_NOT_HELD = 1314


def refuse_link(source, target, *_, **__):
    raise OSError(0, "No privilege to make a symbolic link", source, ERROR_PRIVILEGE_NOT_HELD, target)


# Wine reports success and makes no link. Windows refuses one to a user who is no administrator.
os.symlink = refuse_link
# Wine ends the process at this call. `shutil` copies by itself where it is missing.
del _winapi.CopyFile2
