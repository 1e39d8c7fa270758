"""FFTW's planner is shared with gr-fft, and only one thread at a time may be in it."""

import os
import subprocess
import sys

SPY = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <unistd.h>
static void* real(const char* name) { return dlsym(dlopen("libfftw3f.so.3", RTLD_NOW), name); }
void fftwf_make_planner_thread_safe(void) { dprintf(1, "lock\\n"); }
#define PARAMETERS int rank, int* size, int many, void* in, int* a, int b, int c, \\
    void* out, int* d, int e, int f, int sign, unsigned flags
void* fftwf_plan_many_dft(PARAMETERS)
{
    void* (*plan)(PARAMETERS) = real("fftwf_plan_many_dft");
    dprintf(1, gettid() == getpid() ? "plan\\n" : "plan-in-thread\\n");
    return plan(rank, size, many, in, a, b, c, out, d, e, f, sign, flags);
}
"""
PROGRAM = """
import numpy as np
from gnuradio import blocks, costasqpsk, gr
print("imported", flush=True)
noise = np.random.default_rng(0).normal(size=400_000).astype("f4").view("c8")
graph, source = gr.top_block(), blocks.vector_source_c(noise)
chains = [costasqpsk.classical_loop_cc(), costasqpsk.receiver(5, 1)]
for block in chains:
    graph.connect(source, block, blocks.null_sink(8))
print("started", flush=True)
graph.run()
"""


def test_the_lock_comes_on_import_and_a_running_flowgraph_plans_nothing(tmp_path):
    spy = tmp_path / "spy.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-xc", "-", "-o", spy], input=SPY, text=True, check=True
    )
    environment = os.environ | {"LD_PRELOAD": str(spy)}
    events = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True)
    assert list(dict.fromkeys(events.split())) == ["lock", "imported", "plan", "started"]
    assert events.split()[-1] == "started"
