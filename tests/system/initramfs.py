"""A guest's whole file system, as the cpio archive that Linux unpacks into memory."""

import io
import stat
import tarfile

import host


class Initramfs:
    def __init__(self, path):
        self.path = path
        self.entries = {}

    def add_file(self, name, content):
        self._add(name, stat.S_IFREG | 0o644, content)

    def add_folder(self, folder, *members):
        self.add_tar(host.run("tar", "-c", "--owner=0", "--group=0", "-C", folder, *members))

    def add_tar(self, archive):
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            for member in tar:
                if member.isdir():
                    kind, content = stat.S_IFDIR, b""
                elif member.issym():
                    kind, content = stat.S_IFLNK, member.linkname.encode()
                elif member.islnk():
                    kind, content = stat.S_IFLNK, member.linkname.removeprefix(".").encode()
                elif member.isdev():
                    continue
                else:
                    kind, content = stat.S_IFREG, tar.extractfile(member).read()
                self._add(member.name, kind | member.mode, content, member.uid, member.gid)

    def _add(self, name, mode, content=b"", user=0, group=0):
        name = name.removeprefix("./").strip("/")
        # A folder must not replace the link that /lib is.
        if stat.S_ISDIR(mode) and name in self.entries:
            return
        if "/" in name:
            self._add(name.rpartition("/")[0], stat.S_IFDIR | 0o755)
        self.entries[name] = mode, user, group, content

    def write(self):
        with self.path.open("wb") as file:
            for name, (mode, user, group, content) in [*self.entries.items(), ("TRAILER!!!", (0, 0, 0, b""))]:
                name = name.encode() + b"\0"
                fields = 0, mode, user, group, 1, 0, len(content), 0, 0, 0, 0, len(name), 0
                for part in b"070701" + b"".join(b"%08x" % field for field in fields) + name, content:
                    file.write(part + bytes(-len(part) % 4))
        return self.path
