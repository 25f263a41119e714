"""Trains the `generic` profile. docs/generic.md gives the method."""

from .trainer import train_generic

__all__ = ["train_generic"]
