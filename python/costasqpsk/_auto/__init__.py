"""The block auto_receiver, which runs the reception of rx in a flowgraph.

block.py      what the user calls, on the C++ block of bindings/auto_receiver.cc
worker.py     the thread that feeds a Reception, and decides when to begin another
outlet.py     from a Reception's results to the block's symbols, tags and messages
"""
