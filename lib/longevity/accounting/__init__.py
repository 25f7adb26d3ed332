"""Sensitivities and reconciliations. Nothing here touches a file or draws a chart."""
