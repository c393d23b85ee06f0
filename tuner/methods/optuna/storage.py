"""Where Optuna keeps a search's trials. Importing this imports Optuna."""

from optuna.storages import InMemoryStorage
from optuna.trial import TrialState


class RevisableStorage(InMemoryStorage):
    """Optuna takes a trial's value once. A raced trial has a first estimate, and better ones later."""

    def check_trial_is_updatable(self, trial_id: int, trial_state: TrialState) -> None:
        pass

    def revise(self, study_name: str, trial: int, value: float) -> None:
        study_id = self.get_study_id_from_name(study_name)
        trial_id = self.get_trial_id_from_study_id_trial_number(study_id, trial)
        self.set_trial_state_values(trial_id, TrialState.COMPLETE, [value])
