"""scikit-learn's metadata routing, for the estimators that hold a splitter or a scorer."""

from typing import Any

from sklearn import get_config
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, get_routing_for_object


def requests_of(consumer: Any, method: str) -> dict[str, Any]:
    """For each argument, whether it is wanted or else its alias; without those left open."""
    request = getattr(get_routing_for_object(consumer), method, None)
    stated = getattr(request, "requests", {})
    return {name: wish for name, wish in stated.items() if wish is not None}


def routed_to(consumer: Any, method: str, given: dict[str, Any], **usual: Any) -> dict[str, Any]:
    """The arguments for its method: the usual ones, unless it has asked for others of `given`."""
    requests = requests_of(consumer, method) if get_config()["enable_metadata_routing"] else {}
    offered = given | usual
    chosen = usual | {k: offered.get(k if wish is True else wish) for k, wish in requests.items()}
    return {name: value for name, value in chosen.items() if value is not None}


def without_routed(options: dict[str, Any], estimator: Any, method: str) -> dict[str, Any]:
    """The keyword arguments that are left for the library."""
    if not (options and get_config()["enable_metadata_routing"]):
        return options
    taken = estimator.get_metadata_routing().consumes(method, options)
    return {name: value for name, value in options.items() if name not in taken}


def router_of(estimator: Any, scorer: Any = None) -> MetadataRouter:
    router = MetadataRouter(owner=type(estimator).__name__).add_self_request(estimator)
    splitting = MethodMapping().add(caller="fit", callee="split")
    router.add(splitter=estimator.cv, method_mapping=splitting)
    if requests_of(scorer, "score"):  # one that states no wish gets the estimator's sample_weight
        scoring = MethodMapping().add(caller="fit", callee="score")
        router.add(scorer=scorer, method_mapping=scoring.add(caller="score", callee="score"))
    return router
