"""The app: one state object per visitor, and thin Panel views of it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hawkes_explorer.app.shell import Shell
    from hawkes_explorer.catalog import Catalog
    from hawkes_explorer.readers import ReadOptions

__all__ = ["explore", "serve"]


def serve(
    files: Sequence[str | Path] = (),
    options: ReadOptions | None = None,
    port: int = 5006,
    address: str = "127.0.0.1",
    show: bool = True,
    prefix: str = "",
) -> None:
    """Run the app until interrupted, on an example or on `files`. `show` opens it in a browser.

    `prefix` is the path under which a proxy passes it on, such as "hawkes".
    """
    from hawkes_explorer.app.memory import collect_seldom, use_one_heap

    use_one_heap()
    collect_seldom()
    from hawkes_explorer.app.server import run

    run(files, options, port, address, show, prefix)


def explore(catalog: Catalog | None = None, **settings: Any) -> Shell:
    """The app on `catalog`, fitted with any keywords of `estimate`.

    A notebook displays it; elsewhere, `.show()` opens it in a browser. `.state.fit` is the fit on screen.

    >>> from hawkes_explorer import examples
    >>> explore(examples.load("exponential", 5000), support=40).state.fit.support
    40.0
    """
    from hawkes_explorer.app.shell import embedded

    return embedded(catalog, settings)
