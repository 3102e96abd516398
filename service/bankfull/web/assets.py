"""Files that pages need and that come inside other packages."""

from importlib.util import find_spec
from pathlib import Path

from bankfull.errors import UnavailableError


def plotly_path() -> Path:
    """plotly.min.js in the plotly wheel, found without the cost of importing plotly."""
    spec = find_spec("plotly")
    path = Path(spec.origin).parent / "package_data" / "plotly.min.js" if spec and spec.origin else None
    if path is None or not path.is_file():
        raise UnavailableError("plotly.min.js was not found; reinstall the plotly package.")
    return path
