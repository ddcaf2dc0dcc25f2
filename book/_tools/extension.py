"""The Sphinx extension that makes a plain ``jupyter-book build .`` strict, fresh and offline."""

import gc
import multiprocessing
import shutil
from concurrent.futures import ProcessPoolExecutor
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging

from book._tools import conventions, execution, myst, needs, pages, pdf, questions

logger = logging.getLogger(__name__)


def _choose_cache(app: Sphinx, config: Config) -> None:
    """Notebook outputs are cached per version of gellib and the data; older ones are dropped."""
    current = Path(app.outdir).parent / ".jupyter_cache" / execution.fingerprint()
    for cache in current.parent.glob("*/"):
        if cache != current:
            shutil.rmtree(cache)
    current.mkdir(parents=True, exist_ok=True)
    config.nb_execution_cache_path = str(current)


def _offer_binder(app: Sphinx, config: Config) -> None:
    """Our ``html_theme_options`` replace those that Jupyter Book makes from ``repository``."""
    repository = conventions.repository()
    if "url" in repository:
        buttons = {"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"}
        config.html_theme_options |= {
            "launch_buttons": buttons,
            "repository_url": repository["url"],
            "repository_branch": repository["branch"],
        }


def _reread_everything(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
    """Sphinx cannot know that a page depends on gellib. With the cache, rereading is cheap."""
    return sorted(env.found_docs)


def _execute(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """Fill the cache on all cores; MyST-NB alone would run one notebook after the other."""
    sources = [Path(env.doc2path(name)) for name in docnames]
    notebooks = [path for path in sources if path.suffix == ".ipynb"]
    try:
        for path, seconds in execution.fill_cache(
            notebooks, Path(app.config.nb_execution_cache_path)
        ):
            logger.info(f"executed {path.name} in {seconds:.0f} s")
    except RuntimeError as error:
        raise SphinxError(str(error)) from None


def _copy_plotly(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        script = files("plotly") / "package_data" / "plotly.min.js"
        Path(app.outdir, "_static", script.name).write_bytes(script.read_bytes())


def _start_decks(app: Sphinx, *_: Any) -> None:
    """Sphinx keeps one core busy, so another draws the slides meanwhile."""
    if app.builder.name == "html":
        cache = Path(app.config.nb_execution_cache_path)
        work = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        decks = work.submit(_write_decks, cache, Path(app.outdir), app.config.html_title)

        def finish(*_: Any) -> None:
            with work:
                decks.result()

        app.connect("build-finished", finish)


def _write_decks(cache: Path, site: Path, title: str) -> None:
    from book._tools import slides  # with gellib, which Sphinx's own process can do without

    executed = {path.stem: execution.cached(path, cache) for path in conventions.notebooks()}
    notebooks = {name: notebook for name, notebook in executed.items() if notebook}
    slides.write_decks(notebooks, site, title, conventions.lectures())


def _pack_notebooks(app: Sphinx, error: Exception | None) -> None:
    """A notebook that needs files beside it can be downloaded together with them."""
    if error is None and app.builder.name == "html":
        for path in conventions.notebooks():
            if needs.files(notebook := conventions.read(path)):
                with TemporaryDirectory() as folder:
                    needs.copy_files(notebook, Path(folder))
                    shutil.copy(path, folder)
                    shutil.make_archive(str(Path(app.outdir, "book", path.stem)), "zip", folder)


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """Jupyter Book adds Thebe's scripts even when it is off, and twice, which is an error."""
    scripts = context.get("script_files", [])
    scripts[:] = [js for js in scripts if "thebe" not in f"{js.filename}{js.attributes}".lower()]


def setup(app: Sphinx) -> None:
    gc.set_threshold(50_000)  # the pages' trees are large, and hold little garbage
    # As --warningiserror --keep-going: report every warning, then fail.
    app.keep_going = True
    app.connect("config-inited", _choose_cache)
    app.connect("config-inited", _offer_binder)
    app.connect("env-get-outdated", _reread_everything)
    app.connect("env-before-read-docs", _execute)
    app.connect("env-before-read-docs", _start_decks)
    app.connect("build-finished", _copy_plotly)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("build-finished", _pack_notebooks)
    myst.setup(app)
    pages.setup(app)
    questions.setup(app)
    pdf.setup(app)
