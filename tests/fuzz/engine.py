"""Fuzzes one target with Atheris, in this process. The arguments after the target's name are libFuzzer's."""

import random
import sys

import atheris

# Coverage comes only from modules that are first imported here.
with atheris.instrument_imports(include=["reserve_auction"]):
    from tests.fuzz.mutations import mutated
    from tests.fuzz.seeds import WORDS
    from tests.fuzz.targets import TARGETS


def main():
    program, name, *options = sys.argv

    def mutate(data, max_size, seed):
        return mutated(data, name, WORDS[name], random.Random(seed), atheris.Mutate)[:max_size]

    atheris.Setup([program, *options], TARGETS[name], custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
