"""From a scan of a head to an optimised montage for transcranial electrical stimulation.

Open a `Study` and ask it questions. Lengths are in mm in the head's world frame (RAS), currents in mA and electric
fields in V/m. Aldini is research software, not a medical device.
"""

from ._errors import AldiniWarning, Error, InputError
from ._native import VERSION as __version__
from ._records import Forecast, LeadField, Mesh, Results
from ._simulation import Simulation
from ._start import example, init
from ._study import Study

__all__ = [
    "AldiniWarning",
    "Error",
    "Forecast",
    "InputError",
    "LeadField",
    "Mesh",
    "Results",
    "Simulation",
    "Study",
    "__version__",
    "example",
    "init",
]
