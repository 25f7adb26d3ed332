"""The peers' side of each comparison. It runs in their own environment: peers.py NAME INPUTS.npz"""

import json
import sys

import numpy as np
from measure import measure


def models():
    import heavylight

    class SingleLife(heavylight.Model):
        """Every member at once, as NumPy vectors. `rates` is q by (sex, age, year)."""

        def alive(self, t):
            return np.ones(len(self.age)) if t == 0 else self.alive(t - 1) * (1 - self.q(t - 1))

        def q(self, t):
            return self.rates[self.sex, np.minimum(self.age + t, 130), t]

        def payment(self, t):
            return self.pension * self.alive(t) * (self.age + t >= self.starts)

        def value(self, t):
            return self.payment(t).sum() * (1.03 / 1.05) ** t

    class WithSpouse(SingleLife):
        def spouse_alive(self, t):
            if t == 0:
                return np.ones(len(self.age))
            return self.spouse_alive(t - 1) * (
                1 - self.rates[1 - self.sex, np.minimum(self.spouse_age + t - 1, 130), t - 1]
            )

        def payment(self, t):
            return self.pension * (
                self.alive(t) * (self.age + t >= self.starts) + 0.4 * (1 - self.alive(t)) * self.spouse_alive(t)
            )

    return SingleLife, WithSpouse


def valued(model, data, rates):
    columns = {name: data[name] for name in ("sex", "age", "pension", "starts", "spouse_age")}
    return float(model(proj_len=121 - int(data["spouse_age"].min()), rates=rates, **columns).value.sum())


def single_life(data):
    model = models()[0]
    return measure(lambda: valued(model, data, data["rates"]), repeats=2) | {
        "revalued": valued(model, data, data["new_rates"])
    }


def run_off(data):
    model = models()[1]
    return measure(lambda: [valued(model, data, rates) for rates in data["rates"]], repeats=2, memory=False)


def cbd(data):
    import pystmomo

    def work():
        weights = np.ones(data["deaths"].shape)  # by default it gives the corner cohorts none
        fit = pystmomo.cbd().fit(data["deaths"], data["exposure"], ages=data["ages"], years=data["years"], wxt=weights)
        last = pystmomo.simulate(fit, nsim=10_000, h=50, seed=1).rates[20, -1]
        return [*fit.kt[:, -1].tolist(), float(np.median(last)), float(np.log(last).std())]

    return measure(work)


if __name__ == "__main__":
    print(
        json.dumps(
            {"single_life": single_life, "run_off": run_off, "cbd": cbd}[sys.argv[1]](dict(np.load(sys.argv[2])))
        )
    )
