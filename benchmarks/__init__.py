"""Each figure beside its baseline, interleaved in one run. Compare ratios, never times from different runs."""
