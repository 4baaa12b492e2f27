"""The speed benchmark: what the whole receiver costs, and how soon a warning sounds.

To measure a change:

- Use --against. Runs one after the other differ by more than most changes do, and a Python built
  without optimisation, as pyenv's is, costs an eighth more than Debian's.
- Measure in real time. The receiver wakes to cold caches, so the same work costs far more than
  under --fast, and each different numpy call on that path counts.
- Python must find its compiled files. With PYTHONDONTWRITEBYTECODE set, a checkout is compiled at
  every start, which adds 0.3 s of CPU time; `python -m compileall` cures that.
"""
