"""python -m tests.late_files FOLDER MOUNT SECONDS: FOLDER as one NFS client would see it.

A folder's listing is kept for SECONDS, and a name that it lacks cannot be opened either. The
client's own changes show at once.
"""

import errno
import os
import sys
import time
from pathlib import Path

import mfusepy as fuse

STATUS = ("st_mode", "st_nlink", "st_size", "st_uid", "st_gid")


class Client(fuse.Operations):
    use_ns = True

    def __init__(self, folder, seconds):
        self.folder, self.seconds, self.listings = folder, seconds, {}

    def names(self, folder):
        read, names = self.listings.get(folder, (None, None))
        if read is None or time.monotonic() - read > self.seconds:
            names = {path.name for path in Path(self.folder + folder).iterdir()}
            self.listings[folder] = time.monotonic(), names
        return names

    def own(self, path, exists):
        """The real path of something that this client is about to make or remove."""
        folder, name = os.path.split(path)
        (self.names(folder).add if exists else self.names(folder).discard)(name)
        self.listings.pop(path, None)
        return Path(self.folder + path)

    def getattr(self, path, fh=None):
        folder, name = os.path.split(path or "")
        if name and name not in self.names(folder):
            raise fuse.FuseOSError(errno.ENOENT)
        status = os.lstat(self.folder + path) if path else os.fstat(fh)
        times = {f"st_{kind}time": getattr(status, f"st_{kind}time_ns") for kind in "acm"}
        return {key: getattr(status, key) for key in STATUS} | times

    def readdir(self, path, fh):
        return [".", "..", *self.names(path)]

    def mkdir(self, path, mode):
        self.own(path, True).mkdir(mode)

    def rmdir(self, path):
        Path(self.folder + path).rmdir()
        self.own(path, False)

    def unlink(self, path):
        self.own(path, False).unlink()

    def rename(self, old, new):
        self.own(old, False).rename(self.own(new, True))

    def link(self, new, old):
        self.own(new, True).hardlink_to(self.folder + old)

    def create(self, path, mode, flags):
        return os.open(self.own(path, True), flags | os.O_CREAT, mode)

    def open(self, path, flags):
        return os.open(self.folder + path, flags)

    def read(self, path, size, offset, fh):
        return os.pread(fh, size, offset)

    def write(self, path, data, offset, fh):
        return os.pwrite(fh, data, offset)

    def release(self, path, fh):
        os.close(fh)

    def truncate(self, path, length, fh=None):
        os.truncate(self.folder + path, length)

    def chmod(self, path, mode):
        Path(self.folder + path).chmod(mode)

    def utimens(self, path, times=None):
        os.utime(self.folder + path, **({"ns": times} if times else {}))


if __name__ == "__main__":
    folder, mount, seconds = sys.argv[1:]
    options = {"foreground": True, "nothreads": True, "big_writes": True}
    fuse.FUSE(Client(folder, float(seconds)), mount, **options)
