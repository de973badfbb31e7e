from scipy_workloads.own import variants

__all__ = ["variants"]
