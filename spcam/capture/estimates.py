"""What a plan will cost and give on a bench, before any frame is shown."""

from spcam.capture.benches import BenchChoice
from spcam.capture.simulation import BenchSource, bench_settings
from spcam.capture.twin import noise_and_loss
from spcam.imaging.quality import gain_of_auto, predicted_psnr
from spcam.io.html import Facts
from spcam.io.wording import duration
from spcam.plans.plan import Plan
from spcam.recon.calibration.edges import EdgeLoss

_NEARLY_FREE = 0.25


def time_facts(plan: Plan, choice: BenchChoice | None, name: str) -> Facts:
    """`choice` is None for a user's own code."""
    if not choice:
        return [("Bench time", "not known for your own code, which was not run")]
    upload, exposures = choice.seconds(plan)
    parts = f"{duration(upload)} of upload, {duration(exposures)} of reading" if upload else name
    facts = [("Bench time", f"{duration(upload + exposures)} ({parts})")]
    if choice.setup and (times := 1 + int(_NEARLY_FREE * (upload + exposures) / exposures)) > 1:
        words = (
            f"the upload takes longest, so {times} times the exposure and the detector's "
            f"samples would add at most {_NEARLY_FREE:.0%} to the time"
        )
        facts.append(("Advice", words))
    return facts


def quality_facts(plan: Plan, noise: float, loss: EdgeLoss, blur_px: float = 0.0) -> Facts:
    if (score := predicted_psnr(plan, noise, loss, blur_px)) is None:
        return []
    words = f"about {score:.0f} dB" if score < 60 else "over 60 dB"
    words += f" of PSNR for a typical photograph, at a noise of {noise:.2g}"
    more = "; a picture of a film gains from its neighbours" if plan.pictures else ""
    facts = [("Quality", words + more)]
    if (gain := gain_of_auto(plan, noise, loss, blur_px)) > 1:
        facts.append(("Advice", f'on this bench `design="auto"` would gain about {gain:.0f} dB'))
    return facts


def simulated_quality_facts(plan: Plan, light: BenchSource) -> Facts:
    settings = bench_settings(light)[0]
    return quality_facts(plan, *noise_and_loss(settings), settings.optics.blur_px)
