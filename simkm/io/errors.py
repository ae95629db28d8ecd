"""The refusal to guess."""

from simkm.core.errors import InputError


class OptionNeeded(InputError):
    """A problem settled by an option, which Python and the command line spell differently."""

    def __init__(self, advice: str, option: str, *examples: str) -> None:
        super().__init__(advice, option, *examples)
        self.advice, self.option, self.examples = advice, option, examples

    def __str__(self) -> str:
        keywords = [f"{self.option}={example!r}" for example in self.examples]
        return f"{self.advice} with {' or '.join(keywords) or f'{self.option}='}"

    def naming_flag(self) -> InputError:
        flag = f"--{self.option.replace('_', '-')}"
        flags = [f"{flag} {example}" for example in self.examples]
        return InputError(f"{self.advice} with {' or '.join(flags) or flag}")
