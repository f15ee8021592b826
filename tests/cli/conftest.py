from support.commands import empty_folder, wareopt, write

__all__ = ["empty_folder", "wareopt", "write"]
