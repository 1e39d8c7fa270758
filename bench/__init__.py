"""Benchmarks. Run one with: ./dev bench NAME

./dev bench publish writes their tables into docs/performance.md.
"""
