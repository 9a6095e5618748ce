"""The experiments of Tomioka and Sugiyama (2009), rerun."""
