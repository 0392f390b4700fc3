"""Gestures, told from joint angles by a support vector machine (Ehlers and Klüssendorff, section 3.4)."""
