"""Checks of a fit that need its rows: residuals, assumptions and lack of fit."""

from ._residuals import Residuals, whitened

__all__ = ["Residuals", "whitened"]
