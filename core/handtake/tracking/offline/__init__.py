"""The stages that go over a whole take."""
