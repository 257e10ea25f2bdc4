"""`forebay user`: the commands. What they do is in `accounts`, which is slow to import."""

from typing import Annotated

import typer

from forebay.cli.options import DataDir

app = typer.Typer(no_args_is_help=True, help="Add and change users. A password is asked for, or read from a pipe.")

ROLES = "viewer, operator, dispatcher or admin"
Name = Annotated[str, typer.Argument(help="The user's name.")]


@app.command()
def add(
    name: Name,
    role: Annotated[str | None, typer.Option(help=f"{ROLES}. By default admin for the first, then viewer.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Add a user. From the first one on, everybody must sign in."""
    from forebay.cli import accounts

    accounts.add(data_dir, name, role)


@app.command("list")
def list_users(data_dir: DataDir = None) -> None:
    """Show the users and their tokens."""
    from forebay.cli import accounts

    accounts.show(data_dir)


@app.command()
def change(
    name: Name,
    role: Annotated[str | None, typer.Option(help=f"{ROLES}.")] = None,
    password: Annotated[bool, typer.Option("--password", help="Set a new password.")] = False,
    disabled: Annotated[bool | None, typer.Option("--disable/--enable", help="Disabling revokes tokens too.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Change a user's role or password, or disable them."""
    from forebay.cli import accounts

    accounts.change(data_dir, name, {"role": role, "disabled": disabled}, password)


@app.command()
def token(
    name: Name,
    purpose: Annotated[str, typer.Option("--for", help="What the token is for.")] = "A program",
    role: Annotated[str | None, typer.Option(help="The most that it may do. By default the user's own.")] = None,
    days: Annotated[int | None, typer.Option(help="By default it lasts until it is revoked.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Print a new API token of a user."""
    from forebay.cli import accounts

    accounts.issue(data_dir, name, {"name": purpose, "role": role, "days": days})


@app.command()
def revoke(
    token_id: Annotated[int, typer.Argument(help="As `forebay user list` shows it.")], data_dir: DataDir = None
) -> None:
    """Revoke an API token."""
    from forebay.cli import accounts

    accounts.revoke(data_dir, token_id)
