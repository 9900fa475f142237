from model import TEMPERATURE, Indicator, Model, Parameter, Process, State

salinity = State("salinity", "1", "Salinity")
NH4 = State("NH4", "g N m-3", "Ammonium", contains={"N": 1})
NO3 = State("NO3", "g N m-3", "Nitrate", contains={"N": 1})
rate = Parameter("rate", 0.1, "d-1", "Nitrification at 10 degC", plausible=(0.01, 1), log=True)

MODEL = Model(
    "nitrifying",
    states=[salinity, NH4, NO3],
    processes=[Process("nitrification", rate * TEMPERATURE / 10 * NH4, {NH4: -1, NO3: 1}, unit="g N m-3 d-1")],
    indicators=[Indicator("nitrification", "Nitrification", {("NO3", "nitrification"): 1})],
)
