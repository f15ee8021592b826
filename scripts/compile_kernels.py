"""Compile every kernel into its cache, each model in a process of its own."""

from concurrent.futures import ProcessPoolExecutor

from wareopt_optimizers.catalog import MODELS, compile_model

if __name__ == "__main__":
    with ProcessPoolExecutor(len(MODELS)) as processes:
        list(processes.map(compile_model, MODELS))
