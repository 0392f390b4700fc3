from handtake import HandtakeError
from handtake.parallel.pool import run_all


def test_a_task_that_fails_or_kills_its_process_costs_no_other():
    tasks = [("6 * 7",), ("__import__('os')._exit(1)",), ("1 / 0",), ("2 + 2",)]
    outcomes = {outcome.task: outcome for outcome in run_all("builtins:eval", tasks, 2, None, lambda: None)}
    assert [outcomes[task].result for task in tasks] == [42, None, None, 4]
    assert [type(outcomes[task].error) for task in tasks[1:3]] == [HandtakeError, ZeroDivisionError]
