"""What a study is, and what follows from a choice of studies. No study is named here."""
