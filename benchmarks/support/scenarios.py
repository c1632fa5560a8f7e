"""Seeded records for the benchmarks of wandering cycles and awkward noise. Ages are in kyr."""

from dataclasses import dataclass, field

import numpy as np

from glosa_core.estimator.preparation.age_errors import ou_paths

LAYOUT = ((600, 1500), (500, 1300), (400, 1000))
NOISE_TIME_SCALE = 8.0
AGE_CORRELATION = 100.0
# Series that are made on a fine grid are read off it at the samples' ages.
_FINE = np.arange(0, 4096, 0.25)


def random_ages(rng, size, span):
    return np.sort(rng.uniform(0, span, size))


def red(rng, age):
    return ou_paths(age, NOISE_TIME_SCALE, 1, rng)[0]


def with_spectrum(density):
    """Gaussian noise of unit variance, whose spectrum has this shape."""

    def draw(rng, age):
        frequency = np.fft.rfftfreq(_FINE.size, _FINE[1])[1:]
        shocks = rng.standard_normal((frequency.size, 2)) @ [1, 1j]
        series = np.fft.irfft(np.append(0, shocks * np.sqrt(density(frequency))))
        return np.interp(age, _FINE, series / series.std())

    return draw


def running_mean(points):
    def draw(rng, age):
        padded = np.pad(red(rng, age), points // 2, mode="reflect")
        return np.convolve(padded, np.ones(points) / points, mode="valid")

    return draw


def interpolated(step, even):
    """Red noise, sampled about every `step` and interpolated to the given ages."""

    def draw(rng, age):
        count = int(age[-1] / step) + 2
        coarse = step * np.arange(count) if even else random_ages(rng, count, age[-1])
        return np.interp(age, coarse, red(rng, coarse))

    return draw


def measured(draw):
    return lambda rng, age: draw(rng, age) + 0.05 * rng.standard_normal(age.size)


NOISES = {
    "red": red,
    "power law, slope 1": with_spectrum(lambda f: 1 / f),
    "power law, slope 2.5": with_spectrum(lambda f: f**-2.5),
    "bend to slope 4 at 30 kyr": measured(with_spectrum(lambda f: np.maximum(30 * f, 1) ** -4)),
    "bend to slope 8 at 15 kyr": measured(with_spectrum(lambda f: 1 / (1 + (15 * f) ** 8))),
    "skewed": lambda rng, age: np.exp(red(rng, age)),
    "ten times stronger at one end": lambda rng, age: red(rng, age) * 10 ** (age / age[-1]),
    "7-point running mean": running_mean(7),
    "21-point running mean": running_mean(21),
    "interpolated from even steps": interpolated(9.0, even=True),
    "interpolated from uneven steps": interpolated(6.0, even=False),
}


@dataclass(frozen=True)
class Noise:
    """Cores that hold one of `NOISES`, and no cycle."""

    name: str
    cores: int = 3
    even: bool = False
    options: dict = field(default_factory=dict)

    def request(self, seed):
        rng, cores = np.random.default_rng(seed), []
        for size, span in LAYOUT[: self.cores]:
            age = np.linspace(0, span, size) if self.even else random_ages(rng, size, span)
            cores.append({"age": age, "value": NOISES[self.name](rng, age)})
        return {"time_unit": "kyr", "cores": cores, "options": self.options}


@dataclass(frozen=True)
class Cycle:
    """One cycle in red noise of unit variance.

    With a `quality` it is narrow-band noise, the same in every core, whose Gaussian peak has the
    width frequency/quality at half height. Otherwise it is steady, and each core has its own
    age errors.
    """

    period: float
    quality: float | None = None
    is_lorentzian: bool = False
    age_sigma: float = 0.0
    is_stated: bool = False
    rms: float = 0.6
    delay: float = 0.0
    """How much later each core is than the one before."""
    options: dict = field(default_factory=dict)

    def request(self, seed):
        return self.draw(seed)[0]

    def draw(self, seed):
        """The request, and the cycle's true course in each core."""
        rng, cores, courses = np.random.default_rng(seed), [], []
        envelope = np.full(_FINE.size, np.sqrt(2) * np.exp(2j * np.pi * rng.uniform()))
        if self.quality:
            offset = 2 * np.fft.fftfreq(_FINE.size, _FINE[1]) * self.period * self.quality
            density = 1 / (1 + offset**2) if self.is_lorentzian else 0.5 ** (offset**2)
            shocks = rng.standard_normal((_FINE.size, 2)) @ [1, 1j]
            envelope = np.fft.ifft(shocks * np.sqrt(density))
            envelope /= np.sqrt(np.mean(np.abs(envelope[LAYOUT[0][1] > _FINE]) ** 2) / 2)
        for index, (size, span) in enumerate(LAYOUT):
            age = random_ages(rng, size, span)
            true = age + self.age_sigma * ou_paths(age, AGE_CORRELATION, 1, rng)[0]
            true += index * self.delay
            wave = np.interp(true, _FINE, envelope) * np.exp(2j * np.pi * true / self.period)
            courses.append(self.rms * wave.real)
            cores.append({"age": age, "value": courses[-1] + red(rng, age)})
            if self.is_stated:
                cores[-1] |= {"age_sigma": self.age_sigma, "age_correlation": AGE_CORRELATION}
        return {"time_unit": "kyr", "cores": cores, "options": self.options}, courses
