"""Generate the Python messages, docs/api.md and the comments for /openapi.json, or with --check fail if stale."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from api_reference import api_reference
from contract_comments import contract_comments
from google.protobuf.descriptor_pb2 import FileDescriptorSet

ROOT = Path(__file__).resolve().parent.parent
GOOGLE_PROTOS = ROOT / "build/google-protos"
PACKAGE = Path("wareopt/v1")
REFERENCE = Path("docs/api.md")
COMMENTS = Path("server/wareopt_server/transports/openapi/comments.json")


def copy_google_protos() -> None:
    installed = Path(sysconfig.get_path("purelib"))
    for folder in ("google/api", "google/rpc", "google/longrunning"):
        (GOOGLE_PROTOS / folder).mkdir(parents=True, exist_ok=True)
        for proto in (installed / folder).glob("*.proto"):
            # googleapis-common-protos ships operations.proto under another name.
            shutil.copy(proto, GOOGLE_PROTOS / folder / proto.name.replace("operations_proto", "operations"))


def generate(root: Path) -> None:
    target, descriptors = root / "client", root / "descriptors"
    for folder in (target, root / REFERENCE.parent, root / COMMENTS.parent):
        folder.mkdir(parents=True)
    protos = sorted((ROOT / "proto" / PACKAGE).glob("*.proto"))
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'proto'}", f"-I{GOOGLE_PROTOS}"]
    with_plugins = {**os.environ, "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    messages = [f"--python_out={target}", f"--mypy_out=quiet:{target}", *protos]
    stubs = [
        f"--grpc_python_out={target}",
        f"--mypy_grpc_out=quiet:{target}",
        ROOT / "proto" / PACKAGE / "service.proto",
    ]
    comments = [f"--descriptor_set_out={descriptors}", "--include_source_info", *protos]
    for outputs in (messages, stubs, comments):
        if subprocess.run([*protoc, *outputs], env=with_plugins).returncode:
            sys.exit(1)
    files = FileDescriptorSet.FromString(descriptors.read_bytes()).file
    (root / REFERENCE).write_bytes(api_reference(files).encode())
    (root / COMMENTS).write_bytes(contract_comments(files).encode())


def generated_files(root: Path) -> dict[str, bytes]:
    patterns = (f"client/{PACKAGE}/*_pb2*", str(REFERENCE), str(COMMENTS))
    return {str(path.relative_to(root)): path.read_bytes() for pattern in patterns for path in root.glob(pattern)}


def main() -> None:
    copy_google_protos()
    with tempfile.TemporaryDirectory() as scratch:
        generate(Path(scratch))
        fresh, committed = generated_files(Path(scratch)), generated_files(ROOT)
    stale = sorted(name for name in fresh.keys() | committed.keys() if fresh.get(name) != committed.get(name))
    if stale and "--check" in sys.argv:
        sys.exit(f"Run `make proto`; these are out of date: {', '.join(stale)}")
    for name in stale:
        if name in fresh:
            (ROOT / name).write_bytes(fresh[name])
        else:
            (ROOT / name).unlink()


if __name__ == "__main__":
    main()
