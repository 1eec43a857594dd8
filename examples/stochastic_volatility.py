import pfgen as pf


class StochasticVolatility(pf.Model):
    """Daily returns whose log variance is an autoregression."""

    level = pf.Parameter(-1.0)
    persistence = pf.Parameter(0.95)
    shock_sd = pf.Parameter(0.3)

    log_variance = pf.State(-8, 8)
    daily_return = pf.Observation(-32, 32)

    def start(self):
        return {"log_variance": pf.Normal(self.level, self.shock_sd / pf.sqrt(1 - self.persistence**2))}

    def move(self):
        expected = self.level + self.persistence * (self.log_variance - self.level)
        return {"log_variance": pf.Normal(expected, self.shock_sd)}

    def observe(self):
        return {"daily_return": pf.Normal(0, pf.exp(self.log_variance / 2))}

    def derive(self):
        return {"volatility": pf.exp(self.log_variance / 2)}
