"""P-wave morphology in the hour before atrial fibrillation."""
