import pytest

from calibrate import load_study

MODEL = """
from model import TEMPERATURE, Model, Parameter, Process, State

salinity = State("salinity", "1")
NH4 = State("NH4", "mmol m-3", contains={"N": 1})
NO3 = State("NO3", "mmol m-3", contains={"N": 1})
rate = Parameter("rate", 0.1, "d-1", plausible=(0, 1))
nitrification = Process("nitrification", rate * TEMPERATURE / 10 * NH4, {NH4: -1, NO3: 1})
MODEL = Model("small", states=[salinity, NH4, NO3], processes=[nitrification])
"""

STUDY = """
format = 1
model = "model.py"
time = { start = 2020-01-01, end = 2021-12-31, spin_up = 100, step = 0.5 }
periods = { calibration = [2020], validation = [2021] }
grid = { length = 40, area = 4000, depth = 5, boxes = 40 }
transport = { discharge = 100, dispersion = 100 }
forcing = { temperature = 10 }
upstream = { salinity = 0, NH4 = 100, NO3 = 0 }
downstream = { salinity = 30, NH4 = 0, NO3 = 0 }
stations = { head = 0, mid = 20, outer = 30, offshore = 55 }
sources.lab = { file = "lab.csv" }
parameters = { rate = {} }
"""

SAMPLES = """time,station,salinity,NH4 (mmol/m3)
2020-03-01 10:00,mid,0.3,42
2020-03-01 12:00,outer,2.5,26
2020-08-01 09:00,mid,0.2,44
2020-08-02 15:00,outer,2.9,27
2021-03-01 10:00,mid,0.25,43
2021-03-01 12:00,outer,2.6,25
"""


@pytest.fixture
def write_study(tmp_path):
    """Each keyword replaces the line that starts with that key; `extra` is appended."""

    def write(extra="", samples=SAMPLES, files=(), **lines):
        kept = [line for line in STUDY.splitlines() if line.split(" ")[0].split(".")[0] not in lines]
        text = "\n".join([*kept, *(f"{key} = {value}" for key, value in lines.items() if value), extra])
        for name, content in {"model.py": MODEL, "lab.csv": samples, "study.toml": text, **dict(files)}.items():
            (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / "study.toml"

    return write


@pytest.fixture
def study(write_study):
    return lambda *arguments, overrides=None, **lines: load_study(write_study(*arguments, **lines), overrides)
