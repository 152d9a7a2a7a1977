"""A family as its public name and its options, whatever those are."""

from dataclasses import MISSING, Field, fields
from typing import Any, NoReturn

import bayesrank as br
from bayesrank.errors import MissingCodeError
from bayesrank.families.options import Options
from bayesrank.families.prior_records import decode_prior, encode_prior
from bayesrank.kernels.registry import subclasses
from bayesrank.results.storage.values import Shelf
from bayesrank.terms.default_priors import FIRST_EDITION
from bayesrank.terms.priors import LostPrior, describe_prior, is_prior

type Record = dict[str, Any]


def encode_family(family: Options, shelf: Shelf) -> Record:
    """Defaults are stored too, since a later release may have others."""
    kind = next((x for x in type(family).__mro__ if _public_family(x.__name__) is x), None)
    is_outside = kind is None or getattr(kind, "likelihood", None) is not getattr(
        type(family), "likelihood", None
    )
    kind = type(family) if kind is None or is_outside else kind
    values = {x.name: getattr(family, x.name) for x in fields(kind) if x.init}
    record = {
        "class": kind.__name__,
        "options": {name: shelf.encode(x) for name, x in values.items() if not is_prior(x)},
        "priors": {
            name: _encode_prior(name, x, shelf) for name, x in values.items() if is_prior(x)
        },
        "at_default": [x.name for x in fields(kind) if x.init and _is_default(values[x.name], x)],
    }
    if is_outside:
        record["outside"] = True
    if kind is not type(family):
        record["subclass"] = type(family).__name__
        shelf.losses.append(
            f"not the code of {type(family).__name__}. It loads as the {kind.__name__} that it "
            "extends, and cannot be fitted again."
        )
    return record


def decode_family(record: Record, shelf: Shelf) -> Any:
    kind = (
        _outside_family(record["class"]) if "outside" in record else _public_family(record["class"])
    )
    if kind is None:
        raise ValueError(f"the family {record['class']!r}")
    # An option from a later release does no harm where it was not used.
    unused = set(record["at_default"]) - {field.name for field in fields(kind)}
    options = {name: shelf.decode(x) for name, x in record["options"].items() if name not in unused}
    priors = {name: _decode_prior(name, x, shelf) for name, x in record["priors"].items()}
    lost = {name: prior for name, prior in priors.items() if isinstance(prior, LostPrior)}
    options.setdefault("default_priors", FIRST_EDITION)
    if "subclass" in record:
        kind = _stand_in(kind, record["subclass"])
    family = kind(**options, **{name: x for name, x in priors.items() if name not in lost})
    for name, prior in lost.items():  # It was checked when it was given, and cannot be again.
        object.__setattr__(family, name, prior)
    return family


def _public_family(name: str) -> Any:
    kind = getattr(br, name) if name in dir(br) else None
    return kind if isinstance(kind, type) and issubclass(kind, Options) else None


def _outside_family(name: str) -> Any:
    """Among the classes that exist already. A file must not be able to run an import."""
    for kind in subclasses(Options):
        if kind.__name__ == name and _public_family(name) is not kind:
            return kind
    raise MissingCodeError(
        f"This fit is of the family {name}, which is not bayesrank's own, and a file holds no "
        f"code. Import or define {name}, and then load it again."
    )


def _is_default(value: Any, field: Field) -> bool:
    """Whether a release that lacks the option would mean the same without it."""
    default = FIRST_EDITION if field.name == "default_priors" else field.default
    return default is not MISSING and type(value) is type(default) and value == default


def _encode_prior(name: str, prior: Any, shelf: Shelf) -> Record:
    record = {"description": describe_prior(prior)}
    if isinstance(prior, LostPrior):
        return record | {"lost": prior.reason}
    try:
        return record | encode_prior(prior, shelf)
    except Exception as error:  # Whatever is wrong with a prior, the draws must be saved.
        shelf.losses.append(
            f"only a description of the prior of {name}, because {error}. To fit the loaded "
            "family again, you will have to give that prior again."
        )
        return record | {"lost": str(error)}


def _decode_prior(name: str, record: Record, shelf: Shelf) -> Any:
    if "lost" in record:
        return LostPrior(name, record["description"], record["lost"])
    try:
        prior = decode_prior(record, shelf)
    except Exception as error:  # Another release of PyMC may refuse it.
        return LostPrior(name, record["description"], str(error))
    prior.tag.description = record["description"]
    return prior


def _stand_in(kind: type, name: str) -> type:
    def refuse(self: Any, *args: Any, **kwargs: Any) -> NoReturn:
        raise ValueError(
            f"This fit was made by {name}, a subclass of {kind.__name__} whose code is not in the "
            f"file. To fit it again, make a {name} yourself."
        )

    return type(name, (kind,), {"build": refuse, "mle": refuse})
