"""The Bartington Grad601 gradiometer console."""

from dryport.simulators.grad601.console import Grad601

DEVICE = Grad601
