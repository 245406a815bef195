"""Check that summaries which examples/c/send.c wrote on other systems give the paper's gain."""

import sys

import dissipa as dp

GAIN = 1.0384974864  # Of the first example's sensitivity, at horizon 37.


def gain_of(path):
    loop = dp.mixed_sensitivity(dp.DataPlant.from_file(path), dp.tf([1, 0.3], [1, -1]))
    return dp.l2_gain(loop, 37).value


if __name__ == "__main__":
    gains = {path: gain_of(path) for path in sys.argv[1:]}
    print(*(f"{gain:.15f}  {path}" for path, gain in gains.items()), sep="\n")
    sys.exit(any(abs(gain - GAIN) > 1e-10 for gain in gains.values()))
