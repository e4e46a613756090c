"""Water network design: pipe diameters for least cost and greatest resilience."""
