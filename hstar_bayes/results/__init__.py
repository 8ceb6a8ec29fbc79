"""Labels on what a model found: `Posterior`, `Decision`, and draws for ArviZ."""
