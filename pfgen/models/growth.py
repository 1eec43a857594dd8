import pfgen as pf
from pfgen.language.model import Equations


class Growth(pf.Model):
    """The non-stationary growth benchmark, whose reading hides the state's sign."""

    q = pf.Parameter(10.0, tunable=(0, 64))
    r = pf.Parameter(1.0, tunable=(0.0625, 64))
    lag = pf.Parameter(0.0)
    start_mean = pf.Parameter(0.0, tunable=(-64, 64))
    start_var = pf.Parameter(1.0)

    x = pf.State(-64, 64)
    y = pf.Observation(-16, 240)

    def start(self) -> Equations:
        return {"x": pf.Normal(self.start_mean, pf.sqrt(self.start_var))}

    def move(self) -> Equations:
        x = self.x
        drive = 8 * pf.cos(1.2 * (self.step - self.lag))
        return {"x": pf.Normal(x / 2 + 25 * x / (1 + x**2) + drive, pf.sqrt(self.q))}

    def observe(self) -> Equations:
        return {"y": pf.Normal(self.x**2 / 20, pf.sqrt(self.r))}
