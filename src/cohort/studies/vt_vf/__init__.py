"""ECG features of sinus rhythm, ventricular tachycardia and ventricular fibrillation."""
