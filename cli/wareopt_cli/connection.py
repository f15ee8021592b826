"""The options that say which service to call, shared by every command that calls one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wareopt_cli.startup import prepare_for_the_models
from wareopt_toolkit.errors import InputError

if TYPE_CHECKING:
    from wareopt import Client
    from wareopt_toolkit.solvers import Solver


def _option(flag: str, metavar: str, description: str) -> Any:
    variable = "WAREOPT_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(flag, metavar=metavar, help=description, envvar=variable, rich_help_panel="Connection")


@dataclass(frozen=True)
class Connection:
    """Take one as a parameter of a command that is wrapped in `options.grouped`."""

    server: Annotated[str | None, _option("--server", "HOST:PORT", "The service to call.")] = None
    token: Annotated[str | None, _option("--token", "TOKEN", "A bearer token. The variable is safer.")] = None
    tls: Annotated[bool, _option("--tls", "", "Use TLS. Any of the options below implies it.")] = False
    ca_cert: Annotated[Path | None, _option("--ca-cert", "PEM", "Who signed the server's certificate.")] = None
    client_cert: Annotated[Path | None, _option("--client-cert", "PEM", "Your certificate, for mutual TLS.")] = None
    client_key: Annotated[Path | None, _option("--client-key", "PEM", "That certificate's key.")] = None
    server_name: Annotated[
        str | None, _option("--server-name", "NAME", "The name in the server's certificate, if it is not HOST.")
    ] = None

    @contextmanager
    def solver(self) -> Iterator["Solver"]:
        """The service at `server`; or, without one, this process."""
        from wareopt_toolkit.solvers import LocalSolver, RemoteSolver

        if self.server:
            with self.remote() as client:
                yield RemoteSolver(client)
        else:
            prepare_for_the_models()
            yield LocalSolver()

    def remote(self) -> "Client":
        """A client of `server`; or, without one, of the default address."""
        from wareopt import Client, Tls

        address = [self.server] if self.server else []
        if self.server and self.server.lower().startswith(("http://", "https://", "grpc://", "grpcs://")):
            raise InputError(f"--server takes HOST:PORT, not a URL: write {self.server.partition('//')[2].strip('/')}")
        try:
            tls = Tls(
                ca_file=self.ca_cert, cert_file=self.client_cert, key_file=self.client_key, server_name=self.server_name
            )
            return Client(*address, token=self.token, tls=tls if self.tls or tls != Tls() else None)
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
        except ValueError as error:
            raise InputError(str(error)) from None
