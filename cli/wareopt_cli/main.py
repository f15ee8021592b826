"""The entry point. Commands import what they need when they run, so that --help answers at once."""

import typer

from wareopt_cli.commands import serve

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(serve.serve)


@app.callback()
def wareopt() -> None:
    """Size pallet racks, picking stations and shift rosters by simulation."""


def main() -> None:
    app()
