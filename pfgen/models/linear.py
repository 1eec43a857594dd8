import pfgen as pf
from pfgen.language.model import Equations


class Linear(pf.Model):
    """An autoregression seen through Gaussian noise."""

    a = pf.Parameter(1.0)
    q = pf.Parameter(5.0)
    r = pf.Parameter(0.5)
    start_mean = pf.Parameter(0.0)
    start_var = pf.Parameter(1.0)
    extent = pf.Parameter(128.0)

    x = pf.State(-extent, extent)
    y = pf.Observation(-extent, extent)

    def start(self) -> Equations:
        return {"x": pf.Normal(self.start_mean, pf.sqrt(self.start_var))}

    def move(self) -> Equations:
        return {"x": pf.Normal(self.a * self.x, pf.sqrt(self.q))}

    def observe(self) -> Equations:
        return {"y": pf.Normal(self.x, pf.sqrt(self.r))}
