"""Puts the repository's .proto files in the package. A source distribution holds them already."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_PACKAGE = "wareopt/v1"


class AddProtos(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or any(Path(self.root, _PACKAGE).glob("*.proto")):
            return
        protos = sorted(Path(self.root).parent.glob(f"proto/{_PACKAGE}/*.proto"))
        if not protos:
            raise FileNotFoundError("build the client inside the whole repository: it needs ../proto")
        build_data["force_include"].update({str(proto): f"{_PACKAGE}/{proto.name}" for proto in protos})
