"""Writes the model that `clear --write-model` asks for."""

from pathlib import Path

from reserve_auction.clearing.co_optimised.model_file import model_as_mps
from reserve_auction.clearing.co_optimised.problem import formulate
from reserve_auction.formats.folders import check_writable, write_folder
from reserve_auction.market.designs import Design
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.orders import Book
from reserve_auction.market.rulebook import Rulebook


def check_model_file(path: Path, out_dir: Path, rulebook: Rulebook) -> None:
    """Refuses a model that cannot be written, before any work is done."""
    if rulebook.design is not Design.CO_OPTIMISED:
        cause = f"the {rulebook.design} design is cleared market by market, and has no single model"
        expected = f"with --write-model a rulebook of the {Design.CO_OPTIMISED} design, such as eac"
        raise Refusal([Fault(expected, value=rulebook.name, cause=cause)])
    if path.suffix.lower() != ".mps":
        raise Refusal([Fault("for --write-model a name that ends in .mps", value=str(path))])
    if out_dir.resolve().is_relative_to(path.resolve()):
        raise Refusal([Fault("for --write-model a file, and not the result's folder", value=str(path))])
    check_writable(path.parent)


def write_model_file(path: Path, book: Book, rulebook: Rulebook, seed: int | None) -> None:
    write_folder(path.parent, {path.name: model_as_mps(formulate(book, rulebook, seed))})
